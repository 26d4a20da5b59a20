/** Takes the place of a result of unknown shape in a rehearsal: whatever the handler does with it, it gets further. */
export const STAND_IN: never = new Proxy(() => {}, {
  get(_, key) {
    if (key === "then") return undefined;
    if (key === Symbol.iterator) return () => [].values();
    return key === Symbol.toPrimitive || key === "toJSON" ? () => "1" : STAND_IN;
  },
  apply: () => STAND_IN,
}) as never;
