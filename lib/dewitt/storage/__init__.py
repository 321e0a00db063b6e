"""Files on any file system that Hadoop knows. Local ones need no JVM."""
