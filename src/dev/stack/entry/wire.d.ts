type Callable = (...args: unknown[]) => unknown;

export function encode(value: unknown, lend: (fn: Callable, holder: unknown) => number): Promise<unknown>;
export function decode(encoded: unknown, borrow: (id: number) => Callable): unknown;
