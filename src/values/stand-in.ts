/**
 * Stands for a result of unknown shape in a rehearsal. It can be read, called and iterated, so the handler can go on.
 */
export const STAND_IN: never = new Proxy(() => {}, {
  get(_, key) {
    if (key === "then") return undefined;
    if (key === Symbol.iterator) return () => [].values();
    return key === Symbol.toPrimitive || key === "toJSON" ? () => "1" : STAND_IN;
  },
  apply: () => STAND_IN,
}) as never;
