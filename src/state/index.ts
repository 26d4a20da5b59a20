export { type EntriesOptions, type Per, type Store, type StoreKey, store, takeDuplicateStores } from "./store.ts";
