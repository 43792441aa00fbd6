// Whether the Hive answers. While it does not, all that the page shows is marked as old.

import { byId, fill, moment, show } from "./elements.js";

let answered = null;
let subject = null;

const isLost = () => document.body.classList.contains("lost");

// What the browser's tab is called.
export function showTitle(text) {
  subject = text;
  document.title = [isLost() && "No contact", subject, "Hive"].filter(Boolean).join(" · ");
}

export function showContact(isLive) {
  if (isLive) answered = Date.now() / 1000;
  document.body.classList.toggle("lost", show("lost", !isLive));
  byId("connection").className = isLive ? "live" : "lost";
  fill(byId("connection"), isLive ? "live" : "no answer; retrying");
  if (!isLive) fill(byId("last-answer"), ...(answered ? ["This page shows how things stood at ", moment(answered), "."] : []));
  showTitle(subject);
}
