<?xml version="1.0"?>
<!-- Copy this into the store's directory. docs/hdfs-raid.md explains each setting. -->
<configuration>
  <policy name="cold">
    <srcPath prefix="/warehouse/*"/>
    <codecId>rs</codecId>
    <description>Tables that have not changed for a day</description>
    <property>
      <name>targetReplication</name>
      <value>1</value>
    </property>
    <property>
      <name>modTimePeriod</name>
      <value>86400000</value>
    </property>
    <property>
      <name>coreraid.rows</name>
      <value>5</value>
    </property>
  </policy>
  <policy name="scratch">
    <srcPath prefix="/warehouse/tmp"/>
    <parentPolicy>cold</parentPolicy>
    <shouldRaid>false</shouldRaid>
  </policy>
</configuration>
