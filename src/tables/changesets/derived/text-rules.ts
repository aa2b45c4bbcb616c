// The rules that read tags.
export { editorOf } from "./editor.js";
export { hashtagsOf } from "./hashtags.js";
export { imageryOf } from "./imagery.js";
