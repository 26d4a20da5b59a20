import { InvalidValueError } from "../../errors/index.ts";

/** An id, or anything that has one, such as a model. */
export type IdLike = string | { readonly id: string };

/** Returns the id. It throws unless the id is all digits, so the result is safe in a URL even if a user typed it. */
export function idOf(thing: IdLike): string {
  const id = typeof thing === "string" ? thing : thing?.id;
  if (typeof id === "string" && /^\d{1,20}$/.test(id)) return id;
  throw new InvalidValueError(
    `${JSON.stringify(typeof thing === "object" && thing ? id : thing)?.slice(0, 40)} is no Discord id. Give a string of digits, or a model.`,
  );
}
