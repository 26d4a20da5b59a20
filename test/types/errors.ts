import { type Bucket, CooldownError, MaxConcurrencyError, MissingPermissionsError, type PermissionName } from "edgecog";
import { typeOf } from "./expect.ts";

declare const error: unknown;

if (error instanceof CooldownError || error instanceof MaxConcurrencyError) typeOf(error.bucket).is<Bucket>();
if (error instanceof MissingPermissionsError) {
  typeOf(error.permissions).is<readonly PermissionName[]>();
  typeOf(error.code).is<"missing-permissions" | "bot-missing-permissions">();
}
