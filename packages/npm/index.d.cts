/// <reference lib="esnext.disposable" />

export interface Options {
  /** The buckets that exist at the start and after each reset. `oss://NAME` creates an OSS bucket. */
  buckets?: string[];
  /** The path of a seed: a folder that contains one folder of objects for each bucket. */
  seed?: string;
  /** The path of a config file. */
  config?: string;
  /** Additional flags for the server, such as `--strict`. */
  args?: string[];
  /** Whether SDKs in this process are redirected to the server until it stops. The default is `true`. */
  capture?: boolean;
}

export type FaultKind = "error" | "status" | "delay" | "reset" | "lost-reply" | "truncate" | "stall" | "corrupt" | "slow" | "stale-listing";

export interface FaultRule {
  code?: string;
  ms?: number;
  after?: number;
  status?: number;
  bytes_per_second?: number;
  operation?: string;
  bucket?: string;
  key?: string;
  part_number?: number;
  /** The number of matching requests that are let through before the rule applies. */
  skip?: number;
  times?: number;
}

/** One request, as the server's journal records it. */
export interface Request {
  time: string;
  duration_ms: number;
  method: string;
  /** The absolute URL, with its secrets masked. */
  url: string;
  /** The request's `User-Agent`. */
  client: string | null;
  request_bytes: number;
  response_bytes: number;
  request_id: string;
  dialect: "cos" | "oss" | "s3";
  operation: string;
  bucket: string | null;
  key: string | null;
  caller: string;
  status: number | null;
  error: string | null;
  caution: string | null;
  reason: string | null;
}

/** A request with both sets of headers. The names are in lower case, and the secrets are masked. */
export interface DetailedRequest extends Request {
  request_headers: Record<string, string>;
  response_headers: Record<string, string>;
}

/** The delivery of one event to a webhook. */
export interface Delivery {
  id: number;
  time: string;
  event: string;
  bucket: string;
  key: string;
  url: string;
  state: "pending" | "delivered" | "failed" | "dropped";
  attempts: number;
  status: number | null;
  reason: string | null;
  body: any;
}

/** The properties of a stored object. */
export interface ObjectInfo {
  key: string;
  size: number;
  etag: string;
  content_type: string;
  last_modified: string;
  storage_class: string;
  /** The id is null in a bucket that has never had versioning. */
  version_id: string | null;
  metadata: Record<string, string>;
}

/** Node's `Buffer` if the project has Node's types, and otherwise the `Uint8Array` that a `Buffer` extends. */
export type Bytes = typeof globalThis extends { Buffer: { concat(...list: never[]): infer Buffer } } ? Buffer : Uint8Array;

/** Filters for a list. In a text, `*` is a wildcard. `limit` keeps only that number of the newest entries. */
export type Filters<Name extends string> = { [name in Name]?: string | number } & { limit?: number };

export type RequestFilters = Filters<"request_id" | "dialect" | "operation" | "bucket" | "key" | "caller" | "status" | "error" | "caution">;

export interface Localcos extends AsyncDisposable {
  readonly url: string;
  readonly secretId: string;
  readonly secretKey: string;
  /** The environment for a child process that should reach this server. */
  readonly env: Record<string, string>;
  /** The flags with which Chromium reaches this server, as in `chromium.launch({ args: localcos.browserArgs })`. */
  readonly browserArgs: string[];
  /** Restores the declared buckets and the seed, returns to real time, and clears the fault rules and the journal. */
  reset(): Promise<void>;
  /**
   * Stores an object, as in `put("demo", "a.txt", "hello")`. The journal does not list this call.
   * Text is stored as UTF-8. Without `contentType`, the type is guessed from the key.
   */
  put(
    bucket: string,
    key: string,
    content: string | Uint8Array,
    options?: { contentType?: string; metadata?: Record<string, string> },
  ): Promise<void>;
  /** Returns an object's bytes. The call fails if there is no such object. */
  get(bucket: string, key: string): Promise<Bytes>;
  /** Returns an object's properties, or null if there is no such object. */
  head(bucket: string, key: string): Promise<ObjectInfo | null>;
  /** Returns all the keys that start with `prefix`, in the order of a listing. */
  keys(bucket: string, prefix?: string): Promise<string[]>;
  /** Deletes an object, and returns whether it existed. */
  delete(bucket: string, key: string): Promise<boolean>;
  /**
   * Moves the server's clock forward by a duration such as `"31d"`, or by a number of milliseconds.
   * With `signatures`, the expiry of signed URLs follows this clock too.
   */
  advance(by: string | number, options?: { signatures?: boolean }): Promise<void>;
  /** Sets the server's clock. The clock keeps running from the new time. */
  setTime(to: string | Date, options?: { signatures?: boolean }): Promise<void>;
  /**
   * Adds a fault rule, as in `fault("error", { code: "SlowDown", operation: "PutObject", times: 1 })`.
   * Returns the rule's id, for `removeFault`.
   */
  fault(kind: FaultKind, rule?: FaultRule): Promise<number>;
  removeFault(id: number): Promise<void>;
  clearFaults(): Promise<void>;
  /** Returns the requests in the journal, oldest first, each with its headers and those of its response. */
  requests(filters: RequestFilters & { detail: true }): Promise<DetailedRequest[]>;
  /** Returns the requests in the journal, oldest first. */
  requests(filters?: RequestFilters & { detail?: boolean }): Promise<Request[]>;
  /**
   * Returns the smallest policy that allows the journal's signed requests, as in `policy("oss", { key: "a/*" })`.
   * The default grammar is that of the newest request. The call fails if no signed request matches.
   */
  policy(grammar?: "cos" | "oss" | "s3", filters?: RequestFilters): Promise<Record<string, any>>;
  /**
   * Returns the deliveries to webhooks, oldest first.
   * The call first waits for pending deliveries, for up to `timeout` milliseconds (10 seconds by default).
   */
  events(filters?: Filters<"event" | "bucket" | "key" | "state"> & { timeout?: number }): Promise<Delivery[]>;
  /** Returns a line for each request that was refused, hit by a fault or served with a caution. */
  report(): Promise<string>;
  /** Stops the server, removes its objects and undoes the changes that `start()` made to this process. */
  stop(): Promise<void>;
}

/** Starts a server on a free port. */
export function start(options?: Options): Promise<Localcos>;
