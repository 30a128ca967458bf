import { createServer } from "node:http";
import { afterAll, beforeAll } from "vitest";
import { close, listen, readRequest } from "../../infra/local/http-server.ts";

export const API_TOKEN = "the-seatable-api-token";
export const BASE_UUID = "5d1c0e7a-90b8-4f6e-8a3b-2c4d6e8f0a1b";
const SELECT =
  /^SELECT \* FROM `([^`]+)`(?: WHERE `_id` > '(.*)')?( ORDER BY `_id`)? LIMIT (\d+)(?: OFFSET (\d+))?$/;

export function useSeaTable() {
  const server = new SeaTableServer();
  beforeAll(() => server.start());
  afterAll(() => close(server.http));
  return server;
}

/** A stand-in for a SeaTable server with one base. */
export class SeaTableServer {
  apiToken = API_TOKEN;
  uuid = BASE_UUID;
  /** Give it another value to have the base token expire. */
  baseToken = "base-token-1";
  /** Each is { _id, name, columns, rows }, with a row's cells by column key. */
  tables = [];
  maxRows = 10_000;
  maxLinks = 10_000;
  convertsKeys = true;
  /** What SQL does with `_id`, which is unconfirmed: "all", "sorts", "nothing" or "ignores". */
  idSupport = "all";
  /** The name of each call. */
  requests = [];
  /** `intercept(call, body)` may delay a request, or give another [status, body, headers]. */
  intercept = undefined;

  async start() {
    this.http = createServer(async (request, response) => {
      const body = String(await readRequest(request));
      const [status, reply, headers] = await this.serve(request, body && JSON.parse(body));
      response.writeHead(status, headers).end(JSON.stringify(reply));
    });
    this.url = await listen(this.http);
  }

  /** Gives [status, body, headers], at once unless `intercept` delays it. */
  serve({ url, headers }, body) {
    const { pathname, searchParams } = new URL(url, this.url);
    const call = pathname.split("/").at(-2);
    this.requests.push(call);
    const answer = () => {
      const isLogin = pathname === "/api/v2.1/dtable/app-access-token/";
      if (headers.authorization !== `Bearer ${isLogin ? this.apiToken : this.baseToken}`) {
        return [403, { error_msg: "Permission denied." }];
      }
      if (isLogin) return [200, this.#access()];
      if (pathname !== `/api-gateway/api/v2/dtables/${this.uuid}/${call}/`) return [404];
      return this[`on_${call.replace("-", "_")}`](body || Object.fromEntries(searchParams));
    };
    const given = this.intercept?.(call, body);
    return given instanceof Promise ? given.then((it) => it ?? answer()) : (given ?? answer());
  }

  #access() {
    const dtable_server = `${this.url}/elsewhere/`;
    return { access_token: this.baseToken, dtable_uuid: this.uuid, dtable_server };
  }

  on_metadata() {
    return [200, { metadata: { tables: this.tables.map(({ rows, ...table }) => table) } }];
  }

  on_sql({ sql, convert_keys }) {
    const [, name, after, order, limit, offset = 0] = SELECT.exec(sql) ?? [];
    const table = this.tables.find((found) => found.name === name);
    const isRefused = { sorts: after, nothing: after ?? order }[this.idSupport];
    if (!table || isRefused) return [200, { success: false, error_message: "cannot run that" }];
    let { rows } = table;
    if (this.idSupport !== "ignores") {
      if (after) rows = rows.filter(({ _id }) => _id > after);
      if (order) rows = rows.toSorted((a, b) => (a._id < b._id ? -1 : 1));
    }
    const results = this.#page(table, rows, offset, limit, convert_keys);
    return [200, { success: true, results }];
  }

  on_rows({ table_name, start, limit, convert_keys }) {
    const table = this.tables.find(({ name }) => name === table_name);
    if (!table || limit > 1_000) return [400];
    return [200, { rows: this.#page(table, table.rows, start, limit, convert_keys === "true") }];
  }

  on_query_links({ table_id, link_column_key, rows }) {
    const table = this.tables.find(({ _id }) => _id === table_id);
    const lists = rows.map(({ row_id, offset = 0, limit = 10 }) => {
      const links = table?.rows.find(({ _id }) => _id === row_id)?.[link_column_key] ?? [];
      return [row_id, links.slice(offset, offset + Math.min(limit, this.maxLinks))];
    });
    return [200, Object.fromEntries(lists)];
  }

  #page({ columns }, rows, offset, limit, byName) {
    const page = rows.slice(Number(offset)).slice(0, Math.min(limit, this.maxRows));
    return page.map((row) => {
      const cells = columns
        .filter(({ type }) => type !== "button")
        .map(({ key, name, type }) => [
          byName && this.convertsKeys ? name : key,
          (type === "link" ? row[key]?.slice(0, 10) : row[key]) ?? null,
        ]);
      return { ...Object.fromEntries(cells), _id: row._id, _archived: false, _locked: null };
    });
  }
}
