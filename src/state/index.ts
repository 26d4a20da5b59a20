export { isUpgraded, Ranking } from "./ranking.ts";
export {
  describeStores,
  type Store,
  type StoreDescription,
  type StoreKey,
  store,
  takeDuplicateStores,
} from "./store.ts";
