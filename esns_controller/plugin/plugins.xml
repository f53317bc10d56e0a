<library path="esns_controller_plugin">
  <class name="esns_controller/EsnsController" type="esns_controller::EsnsController"
         base_class_type="controller_interface::ChainableControllerInterface">
    <description>Strict task priorities and hard limits for redundant robots.</description>
  </class>
</library>
