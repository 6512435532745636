<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.coreraid</groupId>
    <artifactId>coreraid</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>raidnode</artifactId>
  <description>The store: catalog, journal, placement and maintenance</description>

  <dependencies>
    <dependency>
      <groupId>io.coreraid</groupId>
      <artifactId>update-manager</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.xerial</groupId>
      <artifactId>sqlite-jdbc</artifactId>
      <version>3.54.1.0</version>
    </dependency>
  </dependencies>
</project>
