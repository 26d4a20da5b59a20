/** Every word that edgecog itself says to a bot's users. */
export const ENGLISH = {
  "error.internal": "Something went wrong on my side. It has been logged.",
  "error.custom": "{text}",
  "error.usage": "{problem}\nUsage: {usage}",
  "error.missing-argument": "{param} is missing: it should be {expected}.",
  "error.bad-argument": "{param} should be {expected}, but I got {got}.",
  "error.too-many-arguments": "That is more than I expected, from {extra} on.",
  "error.unclosed-quote": "The quote in {got} is never closed. Close it, or put a backslash before it.",
  "error.guild-only": "That works only in a server.",
  "error.bad-prefix":
    "A server can have 1 to {count} prefixes, each of 1 to {length} characters and not starting with a space.",
  "error.rate-limited": "Discord is limiting that for now. Try again {when}.",
  "error.blocked": "Cloudflare is blocking my requests to Discord (error 1015). Try again {when}.",
  "error.run-changed": "I was updated in the middle of this, and can't safely go on. Please start again.",
  "error.run-set-aside": "I tried that several times and could not finish it, so I have stopped.",

  "expected.string": "text",
  "expected.integer": "a whole number",
  "expected.number": "a number",
  "expected.boolean": "yes or no",
  "expected.duration": "a length of time, such as 10m or 1h30m",
  "expected.between": "{what} from {min} to {max}",
  "expected.at-least": "{what} of at least {min}",
  "expected.at-most": "{what} of at most {max}",
} as const;
