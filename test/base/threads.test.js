import assert from "node:assert/strict";
import { it } from "node:test";
import { cgroupLimits } from "../../dist/base/cgroup.js";
import { defaultThreads } from "../../dist/base/threads.js";

const mount = (root, point, type, options) =>
  `35 32 0:32 ${root} ${point} rw,relatime shared:9 - ${type} cgroup ${options}\n`;

function limitsOf(groups, mounts, files) {
  const all = { "/proc/self/cgroup": groups, "/proc/self/mountinfo": mounts, ...files };
  return cgroupLimits((path) => (path in all ? `${all[path]}\n` : ""));
}

it("finds the tightest limits of nested groups in version 2", () => {
  const files = {
    "/cg/job/cpu.max": "150000 100000",
    "/cg/job/memory.max": "max",
    "/cg/job/step/cpu.max": "400000 100000",
    "/cg/job/step/memory.max": "900000000",
    "/cg/job/step/task/cpu.max": "max 100000",
    "/cg/other/cpu.max": "1000 100000",
  };
  const limits = (more) => limitsOf("0::/job/step/task", mount("/", "/cg", "cgroup2", "rw"), { ...files, ...more });
  assert.deepEqual(limits(), { cpus: 1.5, bytes: 9e8 });
  assert.equal(limits({ "/cg/job/memory.high": "500000000" }).bytes, 5e8);
  assert.equal(limitsOf("0::/", "", { "/sys/fs/cgroup/cpu.max": "50000 100000" }).cpus, 0.5);
});

it("finds those of version 1, where a container sees only its own part of the tree", () => {
  const mounts =
    mount("/docker/a", "/cg/cpu,cpuacct", "cgroup", "rw,cpu,cpuacct") +
    mount("/docker/a", "/cg/memory", "cgroup", "rw,memory");
  const files = {
    "/cg/cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "/cg/cpu,cpuacct/cpu.cfs_period_us": "100000",
    "/cg/cpu,cpuacct/inner/cpu.cfs_quota_us": "150000",
    "/cg/cpu,cpuacct/inner/cpu.cfs_period_us": "50000",
    "/cg/memory/memory.limit_in_bytes": "536870912",
    "/cg/memory/inner/memory.limit_in_bytes": "9223372036854771712",
  };
  const groups = "5:cpuset:/\n4:cpu,cpuacct:/docker/a/inner\n3:memory:/docker/a/inner\n0::/";
  assert.deepEqual(limitsOf(groups, mounts, files), { cpus: 3, bytes: 2 ** 29 });
});

it("finds none where there are no control groups", () => {
  assert.deepEqual(
    cgroupLimits(() => ""),
    { cpus: Infinity, bytes: Infinity },
  );
});

it("takes as many threads as the cores, the quota and the memory allow, and at least one", () => {
  const threads = (cpus, bytes) => defaultThreads({ cpus, bytes }, 6);
  assert.deepEqual(
    [threads(Infinity, Infinity), threads(8, 2 ** 31), threads(1.5, Infinity), threads(0.1, Infinity)],
    [6, 6, 2, 1],
  );
  assert.deepEqual([threads(Infinity, 2 ** 29), threads(Infinity, 1e8)], [3, 1]);
});
