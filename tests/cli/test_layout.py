"""The layers of src/, as docs/architecture.md lists them."""

import graphlib
import re
import unittest
from collections import Counter, defaultdict

from support import ROOT

LAYERS = re.findall(r"^\| `(\w+)/` ", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
SOURCES = {path.relative_to(ROOT / "src"): path.read_text() for path in (ROOT / "src").rglob("*.[ch]")}


def includes(text):
    return re.findall(r'^#include "(.*)\.h"', text, re.MULTILINE)


class Layout(unittest.TestCase):
    def test_includes_point_down(self):
        self.assertEqual({path.parts[0] for path in SOURCES}, set(LAYERS))
        for path, text in SOURCES.items():
            for header in includes(text):
                self.assertLessEqual(
                    LAYERS.index(path.parts[0]), LAYERS.index(header.split("/")[0]), (path, header)
                )

    def test_no_modules_need_each_other(self):
        needs = defaultdict(set)
        for path, text in SOURCES.items():
            module = str(path.with_suffix(""))
            needs[module] |= set(includes(text)) - {module}
        self.assertGreater(len(list(graphlib.TopologicalSorter(needs).static_order())), 50)

    def test_the_command_and_python_reach_the_engine_only_through_the_header(self):
        helpers = {"cli": ("cli", "base"), "python": ()}
        for path, text in SOURCES.items():
            for header in re.findall(r'^#\s*include ["<](\w+)/', text, re.MULTILINE):
                if path.parts[0] in helpers and header in LAYERS:
                    self.assertIn(header, helpers[path.parts[0]], path)

    def test_no_folder_is_crowded(self):
        self.assertLessEqual(max(Counter(path.parent for path in SOURCES).values()), 40)

    def test_only_the_command_names_its_flags(self):
        flags = set(re.findall(r"`(--[\w-]+)", (ROOT / "docs/options.md").read_text()))
        self.assertIn("--max-memory", flags)
        for path, text in SOURCES.items():
            if path.parts[0] != "cli" and str(path) not in ("settings/table.c", "api/boundary.c"):
                said = " ".join(re.findall(r'"((?:[^"\\\n]|\\.)*)"', text))
                self.assertEqual(flags & set(re.findall(r"--[\w-]+", said)), set(), path)
                self.assertNotRegex(said, r"'kmerfilt \w+'| -[kxoOet]\b", path)
