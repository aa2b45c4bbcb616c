import { Random, times } from "#generators/random.js";
import { FILES_A_DAY, writeFeed } from "./feed.js";
import { cached } from "./inputs.js";
import type { Planet } from "./planet.js";

const COMMENTS_A_DAY = 278;

export async function feedsFor(planet: Planet): Promise<{ minutes: string; day: string }> {
  const random = new Random(3);
  const feedOf = (name: string, files: number, ids: number[]): Promise<string> =>
    cached(`feed-${name}-${planet.rows}`, (draft) =>
      writeFeed(
        draft,
        files,
        planet.rows,
        ids.map((id) => planet.changeset(id)),
      ),
    );
  return {
    minutes: await feedOf("minutes", 10, [planet.middleIdOf(2026), planet.middleIdOf(2021)]),
    // Each order of magnitude of age is as likely, so most fall on recent rows.
    day: await feedOf(
      "day",
      FILES_A_DAY,
      times(COMMENTS_A_DAY, () => planet.rows - random.skewed(planet.rows)),
    ),
  };
}
