<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.coreraid</groupId>
    <artifactId>coreraid</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>update-manager</artifactId>
  <description>Finds what changed, costs the ways to update parity, and runs the chosen one</description>

  <dependencies>
    <dependency>
      <groupId>io.coreraid</groupId>
      <artifactId>block-store</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
