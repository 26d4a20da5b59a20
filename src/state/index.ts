export { type Store, type StoreKey, store, takeDuplicateStores } from "./store.ts";
