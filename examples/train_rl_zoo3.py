"""Record a run of rl_zoo3 with our settings: pip install rl_zoo3, then run this file."""

import argparse
import subprocess
import sys
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--algo", choices=["ppo", "sac"], default="ppo")
parser.add_argument("--rounds", type=int, default=100_000)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--out", default="results/rl_zoo3")
arguments = parser.parse_args()

run = {"out": arguments.out, "agent": f"zoo-{arguments.algo}", "seed": arguments.seed}
wrapper = [{"infoacq_gym.benchmarks.record": run | {"horizon": arguments.rounds, "online": True}}]
command = [
    *(sys.executable, "-m", "rl_zoo3.train", "--gym-packages=infoacq_gym"),
    *("--env=InfoAcqFullFlat-v0", f"--algo={arguments.algo}", f"--seed={arguments.seed}"),
    f"--conf-file={Path(__file__).with_name('rl_zoo3') / arguments.algo}.yml",
    f"--n-timesteps={arguments.rounds}",
    f"--log-folder={arguments.out}/logs",
    "--eval-freq=-1",  # its evaluation environment would get the same wrapper
    *("--num-threads=1", "--verbose=0", "--hyperparams", f"vec_env_wrapper:{wrapper}"),
]
subprocess.run(command, check=True)
print(f"Now run: infoacq compare {arguments.out}")
