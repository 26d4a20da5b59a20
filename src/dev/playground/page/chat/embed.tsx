import type { APIAttachment, APIEmbed } from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { Time } from "../parts/time.tsx";
import { Link, Markdown } from "./markdown.tsx";
import { colourOf, Media } from "./media.tsx";

export function Embed({ embed, files }: { embed: APIEmbed; files: APIAttachment[] }): VNode {
  const { author, title, url, description, fields = [], image, thumbnail, footer, timestamp, color } = embed;
  return (
    <div class="embed" style={{ borderLeftColor: colourOf(color) }}>
      <div class="stack">
        {author && (
          <Link to={author.url} class="embed-author">
            {author.name}
          </Link>
        )}
        {title && (
          <Link to={url} class="embed-title">
            <Markdown text={title} />
          </Link>
        )}
        {description && <Markdown text={description} />}
        {fields.length > 0 && (
          <dl class="fields">
            {fields.map(({ name, value, inline }) => (
              <div class={inline ? "inline" : ""}>
                <dt>
                  <Markdown text={name ?? ""} />
                </dt>
                <dd>
                  <Markdown text={value ?? ""} />
                </dd>
              </div>
            ))}
          </dl>
        )}
        {image && <Media url={image.url} files={files} />}
        {(footer || timestamp) && (
          <small>
            {footer?.text}
            {footer && timestamp && " • "}
            {timestamp && <Time at={Date.parse(timestamp)} format="s" />}
          </small>
        )}
      </div>
      {thumbnail && (
        <div class="thumbnail">
          <Media url={thumbnail.url} files={files} />
        </div>
      )}
    </div>
  );
}
