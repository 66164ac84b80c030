// Stands in for what `rowgate typescript` writes from the schema, so that the runtime can be checked alone.

import type { ApiModel } from "./model.js";
import type { CallShape, SetShape } from "./shape.js";

export type ErrorCode = string;
export type Sets = Record<string, SetShape>;
export type Queries = Record<string, readonly CallShape[]>;
export type Functions = Record<string, readonly CallShape[]>;
export declare const apiModel: ApiModel;
