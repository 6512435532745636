<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.coreraid</groupId>
    <artifactId>coreraid</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>hadoop-fs</artifactId>
  <description>A store as a Hadoop FileSystem</description>

  <dependencies>
    <dependency>
      <groupId>io.coreraid</groupId>
      <artifactId>client</artifactId>
      <version>${project.version}</version>
      <exclusions>
        <exclusion>
          <!-- A Hadoop client never opens the catalog. -->
          <groupId>org.xerial</groupId>
          <artifactId>*</artifactId>
        </exclusion>
        <exclusion>
          <groupId>io.coreraid</groupId>
          <artifactId>spatial</artifactId>
        </exclusion>
        <exclusion>
          <!-- Nor does it unlock a key. -->
          <groupId>org.bouncycastle</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>org.apache.hadoop</groupId>
      <artifactId>hadoop-client-api</artifactId>
      <version>${hadoop.version}</version>
      <scope>provided</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
      <version>2.0.20</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <!-- The classes that Hadoop loads by name must load on any Java, if only to name the one they need. -->
        <artifactId>maven-compiler-plugin</artifactId>
        <executions>
          <execution>
            <id>default-compile</id>
            <configuration>
              <excludes>
                <exclude>**/CoreRaidFileSystem.java</exclude>
                <exclude>**/RaidFileSystem.java</exclude>
              </excludes>
            </configuration>
          </execution>
          <execution>
            <id>java8</id>
            <goals>
              <goal>compile</goal>
            </goals>
            <configuration>
              <source>8</source>
              <target>8</target>
              <includes>
                <include>**/CoreRaidFileSystem.java</include>
                <include>**/RaidFileSystem.java</include>
              </includes>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-shade-plugin</artifactId>
      </plugin>
    </plugins>
  </build>
</project>
