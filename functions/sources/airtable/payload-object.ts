import type { JsonDocument } from "../../json/document.ts";
import type { RawJson } from "../../json/stringify.ts";
import { ARRAY, type Node, NULL, OBJECT } from "../../json/tape.ts";

/**
 * An object in a payload, read key by key. Airtable adds keys without notice, so
 * whatever was not taken, or has not the expected shape, is left for `rest`.
 */
export class PayloadObject {
  private readonly document: JsonDocument;
  private readonly left: Map<string, Node>;

  constructor(document: JsonDocument, object: Node | undefined) {
    this.document = document;
    this.left = new Map(document.members(object));
  }

  /** Takes a value of any shape, as sent. */
  raw(key: string): RawJson | undefined {
    const node = this.take(key, () => true);
    return node === undefined ? undefined : this.document.raw(node);
  }

  object(key: string): PayloadObject {
    const node = this.take(key, (value) => this.is(value, OBJECT));
    return new PayloadObject(this.document, node);
  }

  /** Takes an object of objects, such as `createdRecordsById`. */
  byId(key: string): [id: string, item: PayloadObject][] {
    const { document } = this;
    const fits = (node: Node) =>
      this.is(node, OBJECT) && document.members(node).every(([, item]) => this.is(item, OBJECT));
    const members = document.members(this.take(key, fits));
    return members.map(([id, item]) => [id, new PayloadObject(document, item)]);
  }

  /** Takes a list of ids, such as `destroyedRecordIds`. */
  ids(key: string): string[] {
    const { document } = this;
    const fits = (node: Node) =>
      this.is(node, ARRAY) && document.items(node).every((id) => document.isText(id));
    return document.items(this.take(key, fits)).map((id) => document.text(id));
  }

  /** The `name` here, or that in the object under `key`. It takes nothing. */
  name(key?: string): string | undefined {
    const node = key ? this.document.get(this.left.get(key), "name") : this.left.get("name");
    return node !== undefined && this.document.isText(node) ? this.document.text(node) : undefined;
  }

  /** The ids and names in the object of objects under `key`. It takes nothing. */
  namesById(key: string): [id: string, name: string | undefined][] {
    const members = this.document.members(this.left.get(key));
    return members.map(([id, item]) => [id, this.document.textAt(item, "name")]);
  }

  /** What has not been taken, as sent. */
  rest(): Map<string, RawJson> {
    return new Map([...this.left].map(([key, node]) => [key, this.document.raw(node)]));
  }

  private take(key: string, fits: (node: Node) => boolean): Node | undefined {
    const node = this.left.get(key);
    if (node === undefined || !(this.is(node, NULL) || fits(node))) return undefined;
    this.left.delete(key);
    return node;
  }

  private is(node: Node, kind: number): boolean {
    return this.document.kind(node) === kind;
  }
}
