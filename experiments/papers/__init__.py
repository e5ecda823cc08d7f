"""The papers' case studies, each with the published figures beside ours."""
