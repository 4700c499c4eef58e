"""Outputs whose old version has an ACL, or cannot be renamed over."""

import errno
import os
import signal
import struct
import subprocess
import time

from support import PROGRAM, Case, bases, fasta, fastq

ACCESS, DEFAULT = "system.posix_acl_access", "system.posix_acl_default"
OWNER, USER, OWNING_GROUP, GROUP, MASK, OTHERS = 1, 2, 4, 8, 16, 32
STRANGER = 54321
IS_ROOT = os.geteuid() == 0
# Without its capabilities, root is bound by permissions as any user is.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if IS_ROOT else []


def acl(*entries):
    """Each entry is a tag, the rights, and perhaps the number of a user or group."""
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *(*entry, -1)[:3]) for entry in entries)


SHARED = acl((OWNER, 6), (USER, 6, STRANGER), (OWNING_GROUP, 0), (MASK, 6), (OTHERS, 0))


class OutputCase(Case):
    def setUp(self):
        super().setUp()
        self.genome = bases(self.rng, 300)
        self.write("g.fa", fasta([("g", self.genome)]))
        self.index("g.kmf", [self.genome])
        self.place = self.folder / "place"
        self.place.mkdir()
        self.addCleanup(self.place.chmod, 0o700)
        self.out, self.kmf = self.place / "out.fa", self.place / "x.kmf"
        self.out.write_text("name\tan older and longer table\n" * 100)
        self.kmf.write_bytes(self.read("g.kmf"))
        self.prefix = UNPRIVILEGED

    def need_root(self):
        if not IS_ROOT:
            self.lacks("only root can give a file away or mount one")

    def command(self, line):
        return [*self.prefix, *PROGRAM, *line.split()]

    def run_line(self, line, status=0):
        result = subprocess.run(
            self.command(line), cwd=self.folder, env=self.environment(), capture_output=True, timeout=60
        )
        self.assertEqual(result.returncode, status, (line, result.stderr))
        return result.stderr.decode()


class Permissions(OutputCase):
    def rights(self, path):
        try:
            entries = os.getxattr(path, ACCESS)
        except OSError as error:
            self.assertEqual(error.errno, errno.ENODATA)
            entries = None
        return path.stat().st_mode & 0o777, entries

    def replace_both(self):
        self.run_line("filter -x g.kmf g.fa -o place/out.fa")
        self.run_line("add -x place/x.kmf g.fa")
        return [self.rights(self.out), self.rights(self.kmf)]

    def test_an_acl_is_kept(self):
        for path in (self.out, self.kmf):
            os.setxattr(path, ACCESS, SHARED)
        self.assertEqual(self.replace_both(), [(0o660, SHARED)] * 2)

    def test_a_default_acl_reaches_only_new_files(self):
        os.setxattr(self.place, DEFAULT, SHARED)
        for path in (self.out, self.kmf):
            path.chmod(0o640)
        self.assertEqual(self.replace_both(), [(0o640, None)] * 2)
        self.run_line("filter -x g.kmf g.fa -o place/new.fa")
        (self.place / "plain").touch()
        self.assertEqual(self.rights(self.place / "new.fa"), self.rights(self.place / "plain"))

    def test_nobody_gains_when_the_group_cannot_be_kept(self):
        self.need_root()
        for path in (self.out, self.kmf):
            os.chown(path, 0, STRANGER)
        self.out.chmod(0o624)
        before = acl((OWNER, 6), (OWNING_GROUP, 6), (GROUP, 0, 777), (MASK, 6), (OTHERS, 4))
        after = acl((OWNER, 6), (OWNING_GROUP, 0), (GROUP, 0, 777), (MASK, 6), (OTHERS, 4))
        os.setxattr(self.kmf, ACCESS, before)
        self.assertEqual(self.replace_both(), [(0o600, None), (0o664, after)])


class NoRenaming(OutputCase):
    def check_reads_and_tables(self):
        self.run_line("dump g.kmf -o place/out.fa")
        self.assertEqual(len(self.out.read_text().splitlines()), len(self.genome) - 31 + 1)
        self.run_line("filter -x g.kmf g.fa -o place/out.fa")
        self.assertEqual(self.out.read_bytes(), self.read("g.fa"))

    def check_failure_empties(self, reads):
        self.write("cut.fq", reads + "@cut\nACGT\n")
        self.run_line("filter -t 1 -x g.kmf cut.fq -o place/out.fa", status=1)
        self.assertEqual(self.out.read_bytes(), b"")

    def check_signal_empties(self, reads, number):
        process = subprocess.Popen(
            self.command("filter -t 3 -x g.kmf - -o place/out.fa"),
            cwd=self.folder,
            env=self.environment(),
            stdin=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
        )
        with process:
            deadline = time.monotonic() + 60
            while not self.out.stat().st_size:
                self.assertLess(time.monotonic(), deadline, "nothing was written")
                process.stdin.write(reads.encode())
                process.stdin.flush()
            process.send_signal(number)
            self.assertEqual(process.wait(60), -number)
        self.assertEqual(self.out.read_bytes(), b"")

    def check_index_is_refused(self, saying):
        self.write("bad.fa", "Reading this would be another error.")
        for line in (
            "build bad.fa -o place/x.kmf",
            "add -x place/x.kmf bad.fa",
            "remove -x place/x.kmf bad.fa",
            "merge g.kmf g.kmf -o place/x.kmf",
        ):
            self.assertRegex(self.run_line(line, status=1), f"x.kmf: cannot replace it.*{saying}")
            self.assertEqual(self.kmf.read_bytes(), self.read("g.kmf"))

    def check(self, saying):
        reads = fastq([("r", self.genome)]) * 4000  # Several batches.
        self.check_reads_and_tables()
        self.check_failure_empties(reads)
        for number in (signal.SIGINT, signal.SIGTERM):
            self.check_signal_empties(reads, number)
        self.check_index_is_refused(saying)
        self.assertEqual(set(self.place.iterdir()), {self.out, self.kmf})

    def test_folder_that_is_not_writable(self):
        self.place.chmod(0o555)
        self.check("not writable")

    def test_sticky_folder(self):
        self.need_root()
        for path, mode in ((self.place, 0o1777), (self.out, 0o666), (self.kmf, 0o666)):
            os.chown(path, STRANGER, STRANGER)
            path.chmod(mode)
        self.check("sticky")
        self.prefix = []  # With its capabilities, root may rename there.
        self.run_line("add -x place/x.kmf g.fa")

    def test_bind_mounted_file(self):
        self.need_root()
        mount = 'for f in place/*; do mount --bind "$f" "$f" || exit 99; done; exec "$@"'
        self.prefix = ["unshare", "--mount", "sh", "-c", mount, "sh"]
        self.check("mount point")
