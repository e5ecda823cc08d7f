from gencosim.experiments.cli import main

main()
