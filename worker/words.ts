import { catalogue } from "edgecog/i18n";

/** The translations are model-written. */
export const words = catalogue(
  "en",
  {
    "language.guild": "This server's language is {language}.",
    "language.channel": "In {channel} it is {language}.",
    "language.unknown": "{got} is no language that I know. Give a code, such as `es`, or a name, such as `Deutsch`.",
  },
  {
    es: {
      "language.guild": "El idioma de este servidor es {language}.",
      "language.channel": "En {channel} es {language}.",
      "language.unknown": "No conozco el idioma {got}. Indica un código, como `es`, o un nombre, como `Deutsch`.",
      "/language.name": "idioma",
      "/language.description": "Muestra o cambia el idioma de este servidor o de un canal.",
      "/language.channel.name": "canal",
      "/language.code.name": "código",
    },
    fr: {
      "language.guild": "La langue de ce serveur est : {language}.",
      "language.channel": "Dans {channel}, c'est : {language}.",
      "language.unknown": "Je ne connais pas la langue {got}. Donne un code, comme `es`, ou un nom, comme `Deutsch`.",
      "/language.name": "langue",
      "/language.description": "Affiche ou change la langue de ce serveur ou d'un salon.",
      "/language.channel.name": "salon",
    },
    de: {
      "language.guild": "Die Sprache dieses Servers ist {language}.",
      "language.channel": "In {channel} ist es {language}.",
      "language.unknown":
        "Die Sprache {got} kenne ich nicht. Nenne einen Code wie `es` oder einen Namen wie `Deutsch`.",
      "/language.name": "sprache",
      "/language.description": "Zeigt oder ändert die Sprache dieses Servers oder eines Kanals.",
      "/language.channel.name": "kanal",
    },
  },
);
