"""The benchmark scripts, on the samples. Usage: measure_test.py"""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FIVE = ROOT / "traces/five.csv"


def run(module, *arguments):
    return subprocess.run([sys.executable, "-B", "-m", module, *arguments], cwd=ROOT / "scripts",
                          stdout=subprocess.PIPE, text=True, check=True).stdout


class Measure(unittest.TestCase):
    def test_bench_checks_a_peers_plan(self):
        cheat = "cheat=sh -c \"sed '1s/$/,offset/; 2,\\$s/$/,0/' {input} >{output}\""
        printed = run("measure.bench", FIVE, "--peer", cheat, "--peer", "says=echo Makespan: 27648")
        self.assertRegex(printed, r"\| five \| 5 \| 0%, .* \| failed, .* \| 50%, ")

    def test_the_long_suite_traces_plans_and_verifies(self):
        printed = run("measure.bench", "--suite", "long", "--program",
                      f"{ROOT}/build/bin/churn-workload 3000 5")
        self.assertRegex(printed, r"churn-workload 3000 5 \| 3,00\d \| .* s \| 0%, .* MiB \|")

    def test_ablation_has_a_row_for_each_strategy(self):
        with tempfile.TemporaryDirectory() as folder:
            tiling = Path(folder) / "tiling.csv"
            tiling.write_text("lower,upper,size\n0,1,4\n0,1,2\n")
            printed = run("measure.bench", "--suite", "ablation", tiling)
            chosen = run("measure.bench", "--suite", "ablation", tiling, "--case", "fus")
        self.assertRegex(chosen, r"\| nothing \|.*\n\| fusion \|.*\n$")
        self.assertRegex(printed, r"\| nothing \| \d+ s \| - \|\n\| search \|")
        self.assertIn("| hole-filling |", printed)

    def test_the_replay_suite_compares_outputs_and_times(self):
        printed = run("measure.bench", "--suite", "replay", "--case", "Perl", "--rounds", "1")
        self.assertRegex(printed, r"\| Perl \| from 4KiB \| [\d.]+%( \| .* MiB){5}( \| [\d.]+x){2}")

    def test_the_report_suite(self):
        self.assertRegex(run("measure.bench", "--suite", "report", FIVE),
                         r"\| five \| [\d.]+ s \| 0\.\d MB \|")

    def test_the_models_suite(self):
        printed = run("measure.bench", "--suite", "models", ROOT / "traces/branches.tflite")
        self.assertIn("| branches | 10,240 / 10,240 / 6,400 | 10,240 / 10,240 / 6,160 |", printed)

    def test_the_tournament_rewards_wins_and_punishes_failure(self):
        with tempfile.TemporaryDirectory() as out:
            printed = run("measure.evaluate", FIVE, "--out", out, "--seeds", "1",
                          "--peer", "broken=false", "--peer", "wasteful=echo makespan 99999")
            self.assertRegex(printed, r"\| total( \| \d){7} \| -8 \| 1 \|")
            self.assertEqual(sorted(file.name for file in Path(out).iterdir()),
                             ["fragmentation.svg", "latency-and-gain.svg", "tables.md"])


if __name__ == "__main__":
    unittest.main()
