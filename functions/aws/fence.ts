/** Call it right before each write. It throws if the write must not happen. */
export type Fence = () => Promise<void>;

/** Passes a file's bytes, and fences after the last: an upload takes effect only then. */
export async function* fenced(
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  fence: Fence,
): AsyncGenerator<Buffer> {
  yield* chunks;
  await fence();
}
