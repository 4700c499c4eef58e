"""Whatever the command can do, the package can."""

import json
import tempfile
import unittest
from collections import Counter
from pathlib import Path

import kmerfilt
from kmerfilt import options
from kmerfilt._settings import KINDS, Command
from test_package import BASES, GENOME, READS, RELATIVE, command


class Commands(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def test_every_setting_is_a_keyword_or_an_argument(self):
        arguments = {"index", "inputs", "mates", "details"}
        for name, keywords, others in (
            ("BUILD", options.BuildOptions, {"output", "part"}),
            ("ADD", options.AddOptions, set()),
            ("REMOVE", options.Resources, set()),
            ("MERGE", options.Resources, {"output", "reference"}),
            ("QUERY", options.QueryOptions, set()),
            ("FILTER", options.FilterOptions, set()),
            ("CLASSIFY", options.ClassifyOptions, set()),
            ("VERIFY", options.Threads, set()),
            ("DUMP", options.DumpOptions, {"output"}),
            ("HIST", options.HistOptions, set()),
        ):
            settings = {setting for which, setting in KINDS if which == Command[name]}
            self.assertEqual(settings - arguments - others, keywords.__annotations__.keys() - others, name)

    def test_parts_info_verify_dump_and_hist(self):
        parts = [self.folder / f"{number}.kmf" for number in (1, 2)]
        for number, part in enumerate(parts, 1):
            self.assertIsNone(
                kmerfilt.build([GENOME, RELATIVE], part, type="exact", counts=True, part=f"{number}/2")
            )
            self.assertEqual(kmerfilt.info(part), json.loads(command("info", "--json", part)))
        index = kmerfilt.merge(parts, self.folder / "all.kmf")
        kmerfilt.verify(index)
        kmerfilt.dump(index, self.folder / "dump.tsv")
        dumped = (self.folder / "dump.tsv").read_text()
        self.assertEqual(dumped, command("dump", index.path))
        self.assertEqual(kmerfilt.hist(index.path), Counter(map(int, dumped.split()[1::2])))
        damaged = bytearray(Path(index.path).read_bytes())
        damaged[-200] ^= 1
        (self.folder / "damaged.kmf").write_bytes(damaged)
        self.assertRaises(kmerfilt.Error, kmerfilt.verify, self.folder / "damaged.kmf")

    def test_a_fasta_file_is_an_index_and_query_writes_its_tables(self):
        table, listed = self.folder / "rows.tsv", self.folder / "list.txt"
        listed.write_text(f"{READS}\n")
        for form in ("reads", "bed"):
            kmerfilt.query(GENOME, files_from=listed, k=25, sensitive=True, format=form, table=table)
            self.assertEqual(
                table.read_text(),
                command("query", "-x", GENOME, READS, "-k25", "--sensitive", "--format", form),
            )
        self.assertEqual(kmerfilt.query(GENOME, seq=BASES[:40])["hits"], 10)
        summary = kmerfilt.filter(GENOME, READS, interleaved=True, summary=self.folder / "s.json")
        self.assertEqual(
            summary["reads_kept"], json.loads((self.folder / "s.json").read_text())["reads_kept"]
        )
        self.assertRaisesRegex(
            TypeError, "deplete must be a bool", kmerfilt.filter, GENOME, READS, deplete="False"
        )
        alone = kmerfilt.classify(str(GENOME), READS, interleaved=True)
        self.assertEqual(alone["bins"]["dwv"]["reads"], summary["reads_kept"])
        opened = kmerfilt.build(RELATIVE, self.folder / "vdv1.kmf")
        bins = kmerfilt.classify([GENOME, opened], READS, interleaved=True)["bins"]
        rows = command("classify", "-x", GENOME, "-x", RELATIVE, "--interleaved", READS).splitlines()[1:]
        self.assertEqual(
            {name: str(each["reads"]) for name, each in bins.items()}, dict(row.split()[:2] for row in rows)
        )
