import assert from "node:assert/strict";
import { it } from "node:test";
import { withFeed } from "../../dist/feed/open.js";
import { serve } from "../support/server.js";

it("a feed makes no request if the run was interrupted before the feed was opened", async (context) => {
  const { url, requests } = await serve(context, (_, response) => response.end());
  const reason = new Error("interrupted");
  await assert.rejects(
    withFeed({ feed: url, signal: AbortSignal.abort(reason) }, undefined, (feed) => feed.get("state.yaml")),
    (error) => error === reason,
  );
  assert.deepEqual(requests, []);
});
