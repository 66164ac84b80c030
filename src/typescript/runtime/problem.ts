import type { ErrorCode } from "./generated.js";
import { isMembers } from "./values.js";

/** One thing that is wrong with a body. */
export interface Fault {
  code: ErrorCode;
  detail: string;
  /** The place in a list, from 1. */
  row?: number;
  /** The line of a file, from 1. */
  line?: number;
  property?: string;
  /** The step of a batch, from 1. */
  request?: string;
  /** The parameter of the API that can settle the fault, such as `$date_order`. */
  parameter?: string;
}

/** An error in the format of RFC 9457. Match on `code`, since the wording of `detail` may change. */
export interface Problem {
  status: number;
  /** `unexpected_answer` is for an answer that is not the gateway's, such as a proxy's error page. */
  code: ErrorCode | "unexpected_answer";
  detail: string;
  hint?: string;
  /** Set if the database's own code has raised the error. */
  sqlstate?: string;
  faults?: Fault[];
  request_id?: string;
}

/** The gateway has refused a request. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly problem: Problem;

  constructor(problem: Problem) {
    super(problem.hint === undefined ? problem.detail : `${problem.detail} ${problem.hint}`);
    this.problem = problem;
  }
}

/** The write has succeeded, but a policy or a trigger keeps the caller from reading the entity back, or a repeat has lost the first answer. */
export class StoredButUnreadable extends Error {
  override readonly name = "StoredButUnreadable";

  constructor(message = "The entity was stored, but cannot be read back. Pass `select: []` to write without reading.") {
    super(message);
  }
}

export function errorOf(status: number, body: unknown): ApiError {
  if (isMembers(body) && typeof body["code"] === "string" && typeof body["detail"] === "string")
    return new ApiError(body as unknown as Problem);
  if (status === 404 && body === undefined) return new ApiError({ status, code: "not_found", detail: "There is no such entity." });
  return new ApiError({ status, code: "unexpected_answer", detail: `The server answered ${status}, and not as the gateway does.` });
}
