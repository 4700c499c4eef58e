"""Moving an index to huge pages during a run. $KMERFILT must be kmerfilt_faulty."""

from test_load import LoadCase


class Moving(LoadCase):
    ROUNDS = 60

    def query(self, fault, threads, **env):
        """Returns the calls that were traced. The run must give the right rows, or a clean error."""
        call = ("query", "-q", "-x", "ref.kmf", "reads.fa", "-t", threads, "--max-memory", "1G")
        result = self.call(*call, env={"KMERFILT_FAULT": fault} | env, status=None)
        if result.returncode == 0:
            self.assertTrue(result.stdout.split(b"\n", 1)[1] == self.rows * self.ROUNDS, fault)
        else:
            self.assertEqual(result.returncode, 1, fault)
            self.assertRegex(result.stderr, b"memory|Input/output")
        return result.stderr.decode().splitlines()

    def setUp(self):
        super().setUp()
        self.write("reads.fa", self.reads * self.ROUNDS)

    def test_any_call_may_fail_while_other_threads_look_keys_up(self):
        calls = self.query("trace", 3)
        self.assertNotIn("call mremap", calls, "it can fail after it has unmapped its target")
        for name in ("mmap", "read", "collapse"):
            for number in range(calls.count(f"call {name}")):
                self.query(f"{name} {number + 1} fail", 3)

    def test_pages_are_not_collapsed_into_the_last_of_the_allocation(self):
        self.assertIn("call collapse", self.query("trace", 1))
        self.assertNotIn("call collapse", self.query("trace", 1, SLURM_MEM_PER_NODE=10))
