/**
 * An HTTP client for APIs other than Discord's. Its requests can be recorded as steps.
 *
 * @module edgecog/http
 */
export { createClient, type HttpClient } from "./client.ts";
export {
  HttpAddressError,
  HttpError,
  HttpJsonError,
  HttpNetworkError,
  HttpRedirectError,
  HttpSizeError,
  HttpStatusError,
  HttpTimeoutError,
} from "./errors.ts";
export { type CookieJar, cookieJar } from "./middleware/cookies.ts";
export { digestAuth } from "./middleware/digest.ts";
export { addressGuard } from "./middleware/guard.ts";
export { logger, type RequestLog } from "./middleware/logger.ts";
export { type RetryOptions, retry } from "./middleware/retry.ts";
export { type TokenRefreshOptions, tokenRefresh } from "./middleware/token.ts";
export type { HttpOptions, Middleware, Next, PendingResponse, RequestOptions, WebSocketOptions } from "./types.ts";
