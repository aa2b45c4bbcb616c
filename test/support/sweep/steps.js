// Makes each call that a command makes to its store a step, at which a test can inject a fault.
const READS = ["stat", "has", "read", "readWhole", "localCopy", "readVersioned", "sha256"];
const CHANGES = [
  ...["prepare", "move", "remove", "clear", "flush", "scratchFolder", "createIfAbsent", "touch"],
  ...["replaceIfUnchanged", "write", "end", "discard"],
];

/** @param around gets `{ name, isChange }` and a function that makes the call. It returns the call's result. */
export function inSteps(store, around) {
  // A bucket's `move` and `clear` are several requests, so the calls that they make are steps too.
  const hasInnerSteps = store.remote !== undefined;
  const stepped = Object.create(store);
  function wrap(target, wrapper, self, path) {
    for (const name of [...READS, ...CHANGES].filter((name) => name in target))
      wrapper[name] = (...args) => {
        const step = { name: `${name} ${path ?? args[0] ?? ""}`, isChange: CHANGES.includes(name) };
        return around(step, () => target[name].apply(self, args));
      };
    return wrapper;
  }
  return Object.assign(wrap(store, stepped, hasInnerSteps ? stepped : store), {
    remote: store.remote && wrap(store.remote, { ...store.remote }, store.remote),
    write(path) {
      const writer = store.write(path);
      return wrap(writer, {}, writer, path);
    },
    async *list(prefix) {
      yield* await around({ name: `list ${prefix}`, isChange: false }, async () => store.list(prefix));
    },
  });
}
