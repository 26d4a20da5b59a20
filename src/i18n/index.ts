/**
 * Languages, catalogues and translation.
 *
 * @module edgecog/i18n
 */
export type { Audience } from "../context/index.ts";
export type { I18n } from "../extensions/index.ts";
export { type Catalogue, catalogue, type Words } from "./catalogue.ts";
export type { Plural } from "./entries.ts";
export { type I18nOptions, i18n } from "./i18n.ts";
export { findLanguage, type Language } from "./languages.ts";
export type { Phrases } from "./phrasebook.ts";
export { type LanguageSource, setLanguage } from "./preferences.ts";
export { keep, languageOf } from "./speaker.ts";
export { apertium, libreTranslate, type Translator, workersAi } from "./translation/translators.ts";
