import { hash } from "node:crypto";
import { StoredBucket } from "./bucket.ts";
import { awsError, misuse } from "./errors.ts";
import { listObjects, listVersions, modifiedAt } from "./s3-listing.ts";

export class S3 {
  leastPartBytes = 5 * 1024 * 1024;
  /** S3 may give fewer keys than were asked for. */
  pageKeys = 1000;
  #buckets = new Map();
  #uploadCount = 0;

  constructor(settings, clock) {
    for (const [name, each] of Object.entries(settings)) {
      this.#buckets.set(name, new StoredBucket(each, clock));
    }
  }

  bucket(name) {
    const bucket = this.#buckets.get(name);
    if (!bucket) throw misuse("NoSuchBucket", `there is no bucket ${name}`);
    bucket.expire();
    return bucket;
  }

  PutObject(input) {
    const body = Buffer.from(input.Body ?? "");
    if (input.ChecksumSHA256 && input.ChecksumSHA256 !== hash("sha256", body, "base64")) {
      throw misuse("BadDigest", `the checksum of ${input.Key} is wrong`);
    }
    return this.#write(input, { body, etag: etagOf(body), ...headersOf(input) });
  }

  GetObject(input) {
    const object = this.#find(input);
    const size = object.body.length;
    const [start, end] = input.Range ? rangeOf(input.Range, size) : [0, size];
    return {
      ...describe(object),
      ContentLength: end - start,
      ContentRange: input.Range && `bytes ${start}-${end - 1}/${size}`,
      Body: new Download(object.body.subarray(start, end)),
    };
  }

  HeadObject(input) {
    return describe(this.#find(input, "NotFound"));
  }

  DeleteObject({ Bucket, Key, VersionId, IfMatch }) {
    if (IfMatch) this.#find({ Bucket, Key, IfMatch });
    const marker = this.bucket(Bucket).delete(Key, VersionId);
    return marker ? { DeleteMarker: true, VersionId: marker.id } : {};
  }

  DeleteObjects({ Bucket, Delete: { Objects, Quiet } }) {
    if (Objects.length === 0 || Objects.length > 1000) {
      throw misuse("MalformedXML", `one call cannot delete ${Objects.length} objects`);
    }
    for (const object of Objects) this.DeleteObject({ Bucket, ...object });
    return Quiet ? {} : { Deleted: Objects };
  }

  ListObjectsV2(input) {
    return listObjects(this.bucket(input.Bucket), input, this.pageKeys);
  }

  ListObjectVersions(input) {
    return listVersions(this.bucket(input.Bucket), input, this.pageKeys);
  }

  CreateMultipartUpload(input) {
    const { uploads, clock } = this.bucket(input.Bucket);
    const UploadId = `upload-${++this.#uploadCount}`;
    const upload = { key: input.Key, at: clock.now, parts: new Map(), headers: headersOf(input) };
    uploads.set(UploadId, upload);
    return { UploadId };
  }

  UploadPart(input) {
    const body = Buffer.from(input.Body);
    const ETag = etagOf(body);
    this.#upload(input).parts.set(input.PartNumber, { body, ETag });
    return { ETag };
  }

  CompleteMultipartUpload(input) {
    const { parts, headers } = this.#upload(input);
    const { Parts } = input.MultipartUpload;
    const bodies = Parts.map(({ PartNumber, ETag }, i) => {
      const part = parts.get(PartNumber);
      if (!part || part.ETag !== ETag) throw misuse("InvalidPart", `no such part ${PartNumber}`);
      if (PartNumber <= Parts[i - 1]?.PartNumber) throw misuse("InvalidPartOrder", "out of order");
      if (i < Parts.length - 1 && part.body.length < this.leastPartBytes) {
        throw misuse("EntityTooSmall", `part ${PartNumber} has ${part.body.length} bytes`);
      }
      return part.body;
    });
    const body = Buffer.concat(bodies);
    const etag = `"${hash("md5", body)}-${Parts.length}"`;
    const reply = this.#write(input, { body, etag, ...headers });
    this.bucket(input.Bucket).uploads.delete(input.UploadId);
    return reply;
  }

  AbortMultipartUpload(input) {
    this.#upload(input);
    this.bucket(input.Bucket).uploads.delete(input.UploadId);
    return {};
  }

  #write({ Bucket, Key, IfMatch, IfNoneMatch }, object) {
    const bucket = this.bucket(Bucket);
    if (Buffer.byteLength(Key) > 1024) throw misuse("KeyTooLongError", "a key is over 1,024 bytes");
    if (IfMatch) this.#find({ Bucket, Key, IfMatch });
    if (IfNoneMatch && bucket.current(Key)) throw awsError("PreconditionFailed", 412);
    const { etag, id } = bucket.add(Key, object);
    return { ETag: etag, VersionId: bucket.isVersioned ? id : undefined };
  }

  #find({ Bucket, Key, VersionId, IfMatch }, missing = "NoSuchKey") {
    const bucket = this.bucket(Bucket);
    const object = VersionId
      ? bucket.versions.get(Key)?.find(({ id }) => id === VersionId)
      : bucket.current(Key);
    if (!object?.body) throw awsError(missing, 404);
    if (IfMatch && IfMatch !== object.etag) throw awsError("PreconditionFailed", 412);
    return object;
  }

  #upload({ Bucket, Key, UploadId }) {
    const upload = this.bucket(Bucket).uploads.get(UploadId);
    if (upload?.key !== Key) throw awsError("NoSuchUpload", 404);
    return upload;
  }
}

function etagOf(body) {
  return `"${hash("md5", body)}"`;
}

function headersOf({ ContentType, Metadata = {} }) {
  const entries = Object.entries(Metadata).map(([name, value]) => [name.toLowerCase(), value]);
  const text = entries.flat().join("");
  if (text.length > 2048 || /[^ -~]/.test(text)) {
    throw misuse("MetadataTooLarge", "metadata must be at most 2 KB of printable ASCII");
  }
  return { contentType: ContentType, metadata: Object.fromEntries(entries) };
}

function describe(object) {
  return {
    ETag: object.etag,
    VersionId: object.id === "null" ? undefined : object.id,
    ContentLength: object.body.length,
    ContentType: object.contentType,
    LastModified: modifiedAt(object),
    Metadata: { ...object.metadata },
  };
}

function rangeOf(range, size) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range);
  if (first === "") return [Math.max(size - Number(last), 0), size];
  if (Number(first) >= size) throw awsError("InvalidRange", 416);
  return [Number(first), last === "" ? size : Math.min(Number(last) + 1, size)];
}

/** A body that comes in two pieces, split anywhere, as from a socket. */
class Download {
  #breaksOff = false;

  constructor(bytes) {
    this.bytes = bytes;
  }

  breakOff() {
    this.#breaksOff = true;
  }

  async *[Symbol.asyncIterator]() {
    const copy = Buffer.from(this.bytes);
    const half = copy.length >> 1;
    if (half > 0) yield copy.subarray(0, half);
    if (this.#breaksOff) throw Object.assign(new Error("aborted"), { code: "ECONNRESET" });
    if (copy.length > 0) yield copy.subarray(half);
  }

  async transformToByteArray() {
    return Buffer.concat(await Array.fromAsync(this));
  }

  async transformToString() {
    return String(await this.transformToByteArray());
  }

  destroy() {
    this.breakOff();
  }
}
