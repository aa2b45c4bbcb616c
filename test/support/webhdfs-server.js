// A name node and a data node in one server.
import { serve } from "./server.js";

/** `files` maps paths to bytes, and may be changed. `state.cut(offset)` may give how many bytes of a read get through. */
export async function serveHdfs(context, files) {
  const ids = new Map();
  const statusOf = (path, pathSuffix) => {
    const bytes = files[path];
    if (!ids.has(bytes)) ids.set(bytes, ids.size);
    return {
      pathSuffix,
      type: bytes ? "FILE" : "DIRECTORY",
      length: bytes?.length ?? 0,
      modificationTime: 1,
      fileId: ids.get(bytes),
    };
  };
  const state = await serve(context, (request, response) => {
    const url = new URL(request.url, state.url);
    const { op, offset, length, node, "user.name": user } = Object.fromEntries(url.searchParams);
    const path = decodeURIComponent(url.pathname).replace(/^\/webhdfs\/v1\/|\/$/g, "");
    const json = (status, value) => response.writeHead(status).end(JSON.stringify(value));
    const refuse = (status, exception) => json(status, { RemoteException: { exception, message: request.url } });
    const folder = path && `${path}/`;
    const below = Object.keys(files).filter((each) => each.startsWith(folder));
    if (path.startsWith("private") && user !== "owner") return refuse(403, "AccessControlException");
    if (!files[path] && below.length === 0) return refuse(404, "FileNotFoundException");
    if (op === "GETFILESTATUS") return json(200, { FileStatus: statusOf(path, "") });
    const names = [...new Set(below.map((each) => each.slice(folder.length).split("/")[0]))];
    if (op === "LISTSTATUS")
      return json(200, { FileStatuses: { FileStatus: names.map((name) => statusOf(folder + name, name)) } });
    if (Number(offset) >= files[path].length) return refuse(403, "IOException");
    if (!node) return response.writeHead(307, { location: `${url}&node=1` }).end();
    // A data node gives no length, so a truncated response looks complete.
    const bytes = files[path].subarray(Number(offset), Number(offset) + Number(length));
    response.removeHeader("transfer-encoding");
    response.writeHead(200, { connection: "close" }).end(bytes.subarray(0, state.cut?.(Number(offset))));
  });
  return Object.assign(state, { root: state.url.replace("http", "webhdfs") });
}
