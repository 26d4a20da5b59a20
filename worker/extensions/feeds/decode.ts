function utf16Of([first, second]: Uint8Array): string | undefined {
  // Without a byte order mark, the "<" that a feed starts with shows the byte order.
  if ((first === 0xff && second === 0xfe) || (first === 0x3c && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second === 0x3c)) return "utf-16be";
  return undefined;
}

function attempt(bytes: Uint8Array, label: string): string | undefined {
  try {
    return new TextDecoder(label, { fatal: false, ignoreBOM: false }).decode(bytes);
  } catch {
    return undefined;
  }
}

/**
 * Decodes a feed. Servers often name the wrong charset, so UTF-8 is tried first: other text is hardly ever valid UTF-8
 * by chance.
 */
export function decode(bytes: Uint8Array, contentType: string | null): string {
  const utf16 = utf16Of(bytes);
  const plain = attempt(bytes, utf16 ?? "utf-8") ?? "";
  const count = (pattern: RegExp): number => plain.match(pattern)?.length ?? 0;
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  // A stray byte among many good characters does not make it another encoding.
  if (utf16 || hasMark || count(/\uFFFD/g) <= count(/[\u0080-\uFFFC]/g) / 2) return plain;
  const start = new TextDecoder().decode(bytes.subarray(0, 200));
  const named = [/charset=["']?([\w-]+)/i.exec(contentType ?? ""), /<\?xml[^>]*encoding=["']([\w-]+)/.exec(start)];
  const labels = named.flatMap((match) => match?.[1] ?? []);
  for (const label of labels.filter((name) => !/^utf/i.test(name))) {
    const text = attempt(bytes, label);
    if (text !== undefined) return text;
  }
  // A document that declares UTF-8 just has stray bytes. A document that declares nothing is most likely Latin-1.
  return new TextDecoder(/^utf-?8$/i.test(named[1]?.[1] ?? "") ? "utf-8" : "windows-1252").decode(bytes);
}
