"""Headless Chromium, driven through its debugging pipe. It can reach no host."""

import base64
import json
import os
import shutil
import subprocess
from itertools import count

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
)
_MEASURE = """(() => {
    document.querySelectorAll("details").forEach(part => part.open = true);
    const page = document.documentElement;
    return {
        width: page.clientWidth,
        content_width: page.scrollWidth,
        height: page.scrollHeight,
        broken_images: [...document.images].filter(image => !image.naturalWidth).length,
        least_scale: Math.min(...[...document.images].map(i => i.width / i.naturalWidth)),
        scripts: document.scripts.length,
        text: document.body.innerText,
    };
})()"""


def find():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None) if os.name == "posix" else None


class Browser:
    def __init__(self, profile):
        # Chromium reads commands from descriptor 3, and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", find(), *FLAGS]
        self.process = subprocess.Popen(
            [*command, f"--user-data-dir={profile}", "about:blank"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.numbers, self.events, self.unread, self.session = count(1), [], b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")

    def close(self):
        self.process.stdin.close()
        try:
            self.process.wait(20)
        finally:
            self.process.kill()
            self.process.stdout.close()

    def _next(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1(2**20)
            assert more, "Chromium has ended"
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        self.events.append(message := json.loads(text))
        return message

    def call(self, method, **params):
        sent = {"id": next(self.numbers), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(sent).encode() + b"\0")
        self.process.stdin.flush()
        while (message := self._next()).get("id") != sent["id"]:
            pass
        assert "error" not in message, message
        return message["result"]

    def _seen(self, *methods):
        return [event["params"] for event in self.events if event.get("method") in methods]

    def visit(self, path, width):
        """What the page did and how it lies, with all its folded parts open."""
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": width < 600}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._next()
        found = self.call("Runtime.evaluate", expression=_MEASURE, returnByValue=True)
        asked = [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
        return found["result"]["value"] | {
            "requests": [url for url in asked if not url.startswith(("data:", path.as_uri()))],
            "errors": self._seen("Runtime.exceptionThrown", "Log.entryAdded"),
        }

    def screenshot(self, top, width, height):
        clip = {"x": 0, "y": top, "width": width, "height": height, "scale": 1}
        shot = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(shot["data"])
