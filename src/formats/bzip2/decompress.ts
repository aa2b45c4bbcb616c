import { type Chunks, chunksOf } from "../../base/chunks.js";
import { PageBuffer, WindowTooShort } from "../../base/window.js";
import { type BlockDecoder, BlockReader, damaged, StreamChecker } from "./blocks.js";

const FIRST_LOOKAHEAD = 256 * 1024;
const MAX_LOOKAHEAD = 16 * 1024 * 1024;
const CHUNK_BYTES = 1024 * 1024;

/** Decompresses on the calling thread, front to back. */
export async function* decompressBzip2(chunks: Chunks, decoder: BlockDecoder): Chunks {
  const buffer = new PageBuffer(chunks);
  const blocks = new BlockReader(decoder, 0);
  const checker = new StreamChecker();
  let lookahead = FIRST_LOOKAHEAD;
  while (true) {
    const startBit = blocks.bit;
    const start = Math.floor(startBit / 8);
    buffer.release(start);
    const window = await buffer.window(start, start + lookahead);
    let block: ReturnType<BlockReader["next"]>;
    try {
      block = blocks.next(window);
    } catch (error) {
      if (!(error instanceof WindowTooShort)) throw error;
      if (blocks.bit === startBit) lookahead *= 4;
      if (lookahead > MAX_LOOKAHEAD) throw damaged(startBit, "a block does not end");
      continue;
    } finally {
      checker.check(blocks.frames.splice(0));
    }
    if (!block) return;
    // The text is copied, because the decoder will overwrite it with its next block, which may be for another reader.
    yield* chunksOf(block.text.slice(), CHUNK_BYTES);
  }
}
