import * as z from "zod";

const cells = z.record(z.string(), z.unknown()).nullable();

/** One line of a file below `changes/`. Every key is present, and null where unknown. */
export const changeLineSchema = z.object({
  source: z.string(),
  endpoint: z.string(),
  /** The sender's time, as ISO 8601 in UTC with milliseconds. */
  time: z.string(),
  op: z.enum(["create", "update", "delete", "link", "schema", "other"]),
  table_id: z.string().nullable(),
  table_name: z.string().nullable(),
  record_id: z.string().nullable(),
  /** By column name, or by column id where no name is known. */
  values: cells,
  previous: cells,
  actor: z.unknown(),
  transaction: z.unknown(),
  /** True where the sender may have left changes out. */
  partial: z.boolean(),
  /** The sender's own description of a `link`, `schema` or `other` change. */
  detail: z.unknown(),
  // The lines of release 0.1.0 lack the keys from here on.
  base_id: z.string().nullable().default(null),
  /** The column's id for each name in `values` and `previous`. */
  field_ids: z.record(z.string(), z.string().nullable()).nullable().default(null),
  /** What the sender calls the record: SeaTable gives its first column. */
  record_name: z.string().nullable().default(null),
  /** How many rows the sender says that the one event stands for. */
  row_count: z.number().nullable().default(null),
});

export type ChangeLine = z.infer<typeof changeLineSchema>;
