"""`python -m benchmarks [PART...]` prints each measurement beside its target."""

import os
import sys

from llvmlite import binding

from benchmarks import claims, commands, explorer, kernels, measures, release, speed

# The commands come first: a child's peak memory starts from that of this process.
PARTS = {
    "memory": commands.memory,
    "store": commands.store,
    "ring": commands.large_map,
    "waiting": commands.waiting,
    "picture": commands.first_picture,
    "release": release.against_release,
    "large": release.large_ring,
    "mathematics": commands.mathematics,
    "derive": commands.derivations,
    "global": commands.global_dynamics,
    "claims": claims.claims,
    "tangency": measures.tangency,
    "explorer": explorer.explorer,
    "numba": speed.against_numba,
    "avx2": speed.with_avx2,
    "module": speed.generated_module,
    "plane": speed.plane,
    "maps": speed.other_maps,
    "exponents": speed.fewer_exponents,
    "measures": measures.measures,
    "threads": speed.threads,
    "short": kernels.short_work,
    "extinction": speed.extinction,
    "peers": speed.against_peers,
}


def main() -> None:
    chosen = sys.argv[1:] or list(PARTS)
    if not set(chosen) <= set(PARTS):
        raise SystemExit(f"the parts are: {', '.join(PARTS)}")
    wide = "with" if binding.get_host_cpu_features().get("avx512f") else "without"
    print(f"{binding.get_host_cpu_name()}, {os.cpu_count()} cores, {wide} AVX-512\n")
    for part in chosen:
        for row in PARTS[part]():
            verdict = {True: "met", False: "MISSED", None: ""}[row.met]
            line = f"{row.what:60} {row.measured:>8}  {row.target:9} {verdict:7} {row.detail}"
            print(line.rstrip(), flush=True)


if __name__ == "__main__":
    main()
