// Loaded before the command, to make this machine behave like another. PLATFORM lists the ways.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const ways = process.env.PLATFORM.split(" ");

/** Calls fail with the code that `codeFor` gives, if it gives one. */
function refuse(owner, names, codeFor) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = (...args) => {
      const code = codeFor(...args.map(String));
      if (!code) return original(...args);
      const error = Object.assign(new Error(`${code}: refused, ${name}`), { code });
      if (owner === fs) throw error;
      return Promise.reject(error);
    };
  }
}

if (ways.includes("no-proc"))
  refuse(fs, ["readFileSync", "readlinkSync"], (path) => path.startsWith("/proc/") && "ENOENT");
if (ways.includes("no-fd")) refuse(fs, ["statSync"], (path) => path.startsWith("/dev/fd/") && "EINVAL");
if (ways.includes("no-links")) refuse(fs, ["linkSync"], () => "EXDEV");
// Permissions do not apply to root, who runs the tests in a container.
if (ways.includes("read-only"))
  refuse(
    fs.promises,
    ["mkdir", "writeFile", "rename", "rm", "rmdir"],
    (path) => path.startsWith(process.env.READ_ONLY) && "EROFS",
  );
if (ways.includes("ignores-case"))
  for (const name of ["readFile", "writeFile"]) {
    const original = fs.promises[name];
    const folded = (path) => String(path).replace(/=.*/, (value) => value.normalize().toLowerCase());
    fs.promises[name] = (path, ...rest) => original(typeof path === "string" ? folded(path) : path, ...rest);
  }
if (ways.includes("windows")) Object.defineProperty(process, "platform", { value: "win32" });
if (ways.includes("blocked")) {
  const codes = new Map();
  refuse(fs.promises, ["rename", "rm"], (...paths) => {
    const path = paths.find((each) => /\.parquet$|_manifest\.json$/.test(each));
    if (path && !codes.has(path)) codes.set(path, ["EPERM", "EBUSY", "EACCES"]);
    return codes.get(path)?.shift();
  });
}
syncBuiltinESMExports();
