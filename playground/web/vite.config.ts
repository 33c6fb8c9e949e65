import { defineConfig } from "vite";

// Relative addresses let the files be served from any folder.
export default defineConfig({ base: "./", build: { chunkSizeWarningLimit: 1000 } });
