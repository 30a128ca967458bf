// Turns one payload into changes: for each table its schema first, then its records.
import { byColumnName, type Change } from "../../changes/change-log.ts";
import type { JsonDocument } from "../../json/document.ts";
import { ROOT } from "../../json/tape.ts";
import type { Names } from "./names.ts";
import { PayloadObject } from "./payload-object.ts";

interface Table {
  id: string;
  names: Names;
}

export function listChanges(document: JsonDocument, names: Names): Change[] {
  const payload = new PayloadObject(document, ROOT);
  const actor = payload.raw("actionMetadata");
  const transaction = payload.raw("baseTransactionNumber");
  for (const key of ["timestamp", "payloadFormat"]) payload.raw(key);

  const inTable = (id: string, changes: Change[]) =>
    changes.map((change) => ({ ...change, table_id: id, table_name: names.get(id) }));
  const changes = [
    ...payload
      .byId("createdTablesById")
      .flatMap(([id, sent]) => inTable(id, createdTable({ id, names }, sent))),
    ...payload
      .byId("changedTablesById")
      .flatMap(([id, sent]) => inTable(id, changedTable({ id, names }, sent))),
    ...payload
      .ids("destroyedTableIds")
      .flatMap((id) => inTable(id, [schemaChange({ change: "table_destroyed" })])),
    // An error payload's `error` and `code` are among these.
    ...unknownKeys(payload),
  ];
  return changes.map((change) => ({ ...change, actor, transaction }));
}

function createdTable(table: Table, sent: PayloadObject): Change[] {
  table.names.learn(sent.name("metadata"), table.id);
  for (const [id, name] of sent.namesById("fieldsById")) table.names.learn(name, table.id, id);
  const records = createdRecords(table, sent.byId("recordsById"));
  return [schemaChange({ change: "table_created" }, sent), ...records];
}

function changedTable(table: Table, sent: PayloadObject): Change[] {
  const metadata = sent.object("changedMetadata");
  table.names.learn(metadata.name("current"), table.id);
  return [
    ...(metadata.rest().size > 0 ? [schemaChange({ change: "table_changed" }, metadata)] : []),
    ...sent.byId("createdFieldsById").map(([id, field]) => {
      table.names.learn(field.name(), table.id, id);
      return fieldChange("field_created", table, id, field);
    }),
    ...sent.byId("changedFieldsById").map(([id, field]) => {
      table.names.learn(field.name("current"), table.id, id);
      return fieldChange("field_changed", table, id, field);
    }),
    ...sent.ids("destroyedFieldIds").map((id) => fieldChange("field_destroyed", table, id)),
    ...createdRecords(table, sent.byId("createdRecordsById")),
    ...sent.byId("changedRecordsById").map(([id, record]) => changedRecord(table, id, record)),
    ...sent.ids("destroyedRecordIds").map((id): Change => ({ op: "delete", record_id: id })),
    // `changedViewsById` is left among these: it repeats the records above.
    ...unknownKeys(sent),
  ];
}

function createdRecords(table: Table, records: [string, PayloadObject][]): Change[] {
  return records.map(([id, record]) => {
    record.raw("createdTime");
    return { op: "create", record_id: id, ...cells(table, record), detail: restIfAny(record) };
  });
}

function changedRecord(table: Table, id: string, record: PayloadObject): Change {
  const named = cells(table, record.object("current"), record.object("previous"));
  record.raw("unchanged");
  return { op: "update", record_id: id, ...named, detail: restIfAny(record) };
}

function cells(table: Table, current: PayloadObject, earlier?: PayloadObject): Partial<Change> {
  const values = current.object("cellValuesByFieldId").rest();
  const previous = earlier?.object("cellValuesByFieldId").rest() ?? new Map();
  const changed = [...new Set([...values.keys(), ...previous.keys()])].map((id) => ({
    id,
    name: table.names.get(table.id, id),
    value: values.get(id),
    previous: previous.get(id),
  }));
  return { values: new Map(), ...byColumnName(changed) };
}

/** Takes back a payload's renames, so that today's names fit what came before it. */
export function undoRenames(document: JsonDocument, names: Names): void {
  for (const [tableId, sent] of new PayloadObject(document, ROOT).byId("changedTablesById")) {
    names.learn(sent.object("changedMetadata").name("previous"), tableId);
    for (const [id, field] of sent.byId("changedFieldsById")) {
      names.learn(field.name("previous"), tableId, id);
    }
  }
}

function fieldChange(
  change: string,
  table: Table,
  id: string,
  description?: PayloadObject,
): Change {
  const field_name = table.names.get(table.id, id);
  return schemaChange({ change, field_id: id, field_name }, description);
}

/** `detail` is what happened, then Airtable's own description of it. */
function schemaChange(what: object, description?: PayloadObject): Change {
  const detail = new Map([...Object.entries(what), ...(description?.rest() ?? [])]);
  return { op: "schema", detail };
}

function unknownKeys(sent: PayloadObject): Change[] {
  const detail = restIfAny(sent);
  return detail ? [{ op: "other", detail }] : [];
}

function restIfAny(sent: PayloadObject): Map<string, unknown> | undefined {
  const rest = sent.rest();
  return rest.size > 0 ? rest : undefined;
}
