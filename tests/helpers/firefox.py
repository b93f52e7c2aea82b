"""Debian's Firefox, driven over its own Marionette protocol. Playwright can drive only a patched build."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

from benchmarks.common.servers import eventually, running

# No updates, telemetry or other background traffic; nor can any host's name be looked up.
PREFERENCES = {
    "marionette.port": 0,  # any free one
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.update.disabledForTesting": True,
    "app.normandy.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.startup.page": 0,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
    "dom.ipc.processPrelaunch.enabled": False,  # spare processes only cost time here
}


class Firefox:
    """A message is its length, a colon and JSON. A command is [0, id, name, parameters]."""

    def __init__(self, stream):
        self.stream = stream
        self._receive()  # the greeting
        self.command("NewSession")

    def _receive(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def command(self, name, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{name}", parameters]).encode()
        self.stream.write(b"%d:%b" % (len(message), message))
        self.stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result.get("value")

    def value(self, selector, name):
        script = "return document.querySelector(arguments[0])?.[arguments[1]]"
        return self.command("ExecuteScript", script=script, args=[selector, name])

    def send_keys(self, selector, text):
        """To a file's input, the keys are a path."""
        (element,) = self.command("FindElement", using="css selector", value=selector).values()
        self.command("ElementSendKeys", id=element, text=text)

    def type(self, selector, text):
        """Over what the field holds, which Control+A selects."""
        self.send_keys(selector, "\ue009a")
        self.send_keys(selector, text)


@contextmanager
def firefox(profile):
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in PREFERENCES.items()]
    (profile / "user.js").write_text("".join(lines))
    program = shutil.which("firefox-esr") or "firefox"
    environment = os.environ | {"HOME": str(profile), "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}  # or it ignores that server
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with running(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        port = int(eventually((profile / "MarionetteActivePort").read_text, 120))
        with socket.create_connection(("127.0.0.1", port), timeout=120) as connection:
            yield Firefox(connection.makefile("rwb"))
