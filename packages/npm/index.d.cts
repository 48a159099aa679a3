/// <reference lib="esnext.disposable" />

export interface Options {
  /** Buckets that exist at the start and after each reset. `oss://NAME` makes an OSS bucket. */
  buckets?: string[];
  /** A folder with a folder of objects for each bucket. */
  seed?: string;
  /** A config file. */
  config?: string;
  /** Further flags, such as `--strict`. */
  args?: string[];
  /** Whether this process's SDKs reach the server with no settings, until it stops. The default is `true`. */
  capture?: boolean;
}

export type FaultKind = "error" | "delay" | "reset" | "lost-reply" | "truncate" | "stall" | "corrupt" | "stale-listing";

export interface FaultRule {
  code?: string;
  ms?: number;
  after?: number;
  operation?: string;
  bucket?: string;
  key?: string;
  times?: number;
}

/** An entry of the journal. */
export interface Request {
  time: string;
  duration_ms: number;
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

/** An event on its way to a webhook. */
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

/** Texts take `*`, and `limit` keeps the newest. */
export type Filters<Name extends string> = { [name in Name]?: string | number } & { limit?: number };

export interface Localcos extends AsyncDisposable {
  readonly url: string;
  readonly secretId: string;
  readonly secretKey: string;
  /** The environment for a child process that should reach this server. */
  readonly env: Record<string, string>;
  /** The flags with which Chromium reaches this server, as in `chromium.launch({ args: localcos.browserArgs })`. */
  readonly browserArgs: string[];
  /** Goes back to the declared buckets and the seed, real time, no faults and an empty journal. */
  reset(): Promise<void>;
  /** Moves the clock, as by `"31d"` or by milliseconds. With `signatures`, signed URLs expire by it too. */
  advance(by: string | number, options?: { signatures?: boolean }): Promise<void>;
  /** Sets the clock. It keeps ticking from there. */
  setTime(to: string | Date, options?: { signatures?: boolean }): Promise<void>;
  /** Adds a fault rule, as in `fault("error", { code: "SlowDown", operation: "PutObject", times: 1 })`. */
  fault(kind: FaultKind, rule?: FaultRule): Promise<void>;
  clearFaults(): Promise<void>;
  /** The journal, oldest first. */
  requests(filters?: Filters<Exclude<keyof Request, "time" | "duration_ms" | "reason">>): Promise<Request[]>;
  /** The deliveries to webhooks, oldest first. It waits up to `timeout` ms, or 10 s, for those that are pending. */
  events(filters?: Filters<"event" | "bucket" | "key" | "state"> & { timeout?: number }): Promise<Delivery[]>;
  /** A line for each request that was refused, hit by a fault or served with a caution. */
  report(): Promise<string>;
  /** Stops the server, removes its objects and leaves this process as it was. */
  stop(): Promise<void>;
}

/** Starts a server on a free port. */
export function start(options?: Options): Promise<Localcos>;
