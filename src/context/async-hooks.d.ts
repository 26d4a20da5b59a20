// workerd has this module built in. Declaring only this module keeps the rest of Node's types out of Worker code.
declare module "node:async_hooks" {
  export class AsyncLocalStorage<T> {
    static bind<Work extends () => void>(work: Work): Work;
    getStore(): T | undefined;
    run<R>(store: T, work: () => R): R;
  }
}
