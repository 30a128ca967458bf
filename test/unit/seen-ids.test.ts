import { expect, it } from "vitest";
import { SeenIds } from "../../functions/snapshots/seen-ids.ts";

it("knows each id that it had, and no other, as it grows", () => {
  const seen = new SeenIds();
  const news = () => Array.from({ length: 5_000 }, (_, i) => seen.add(Buffer.from(`rec${i}`)));
  expect(news()).not.toContain(false);
  expect(news()).not.toContain(true);
});
