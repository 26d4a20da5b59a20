export { type EntriesOptions, type Per, type Store, type StoreKey, store } from "./store.ts";
